"""Life-test data: the row form, its constructors, readers and the bundled data sets."""
