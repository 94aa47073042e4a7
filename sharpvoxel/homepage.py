"""The repository's address, which is empty until it is published. See CONTRIBUTING.md."""

HOMEPAGE = ""
