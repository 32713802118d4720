"""Row operations and the matrices that they run on."""
