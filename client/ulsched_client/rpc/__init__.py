"""All that dials and calls a server.

Read `client.py` first; `aio.py` is the same for asyncio. `polling/` is the caller for measuring.
"""
