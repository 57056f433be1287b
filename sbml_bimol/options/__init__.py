"""Every option, declared once. The functions, the command line, suite files and the plugin follow from this."""
