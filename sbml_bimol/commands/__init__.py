"""This package has a module for each public function that works on a single model."""
