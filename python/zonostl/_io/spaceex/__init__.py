"""SpaceEx models: an .xml network of components, with settings in a .cfg."""
