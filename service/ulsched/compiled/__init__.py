"""What compiled code is built from: decorators, records, vectors and the cache. Internal."""
