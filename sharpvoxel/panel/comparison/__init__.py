"""The widgets' side of showing a result beside its original."""
