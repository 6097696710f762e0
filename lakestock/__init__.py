"""Lakestock: from Great Lakes agency files to harvest limits that can be traced.

The interface is the `lakestock` command, the settings files and the warehouse's views.
"""
