"""From a posterior to an estimate: the loss functions and their rules."""
