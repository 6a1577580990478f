"""Pictures of networks and partitions, for environments, agents and reports. Nothing here is public."""
