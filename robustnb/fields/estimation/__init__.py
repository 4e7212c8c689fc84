"""A random field estimated from measurements or scans."""
