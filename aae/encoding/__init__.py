"""``Encoding``, its file, and the methods that make one."""
