"""One algorithm a file. `base.Precoder` is the interface, `registry.precoder` the way in."""
