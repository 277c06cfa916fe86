"""The paper's experiments on CIFAR-10 and GAS (sections 6 and E)."""
