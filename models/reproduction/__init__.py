"""R0 and the figures that go with it, each computed together with its warnings."""
