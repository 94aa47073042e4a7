"""Each kind of MRML node that we read or write."""
