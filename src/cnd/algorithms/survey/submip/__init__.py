"""Restricted MIPs around a design."""
