"""Life-test data: the row form, and the constructors that reduce each scheme to it."""
