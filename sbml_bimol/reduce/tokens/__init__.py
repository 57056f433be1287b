"""This package plans the routes of tokens that replace the terms of rational laws."""
