"""Works on many models at once: it converts folders and archives, and validates suite files."""
