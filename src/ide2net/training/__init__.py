"""Fitting a network: the LightningModule, its data and the gradient estimators."""
