"""From a model's flows to the differential equations that the driver solves."""
