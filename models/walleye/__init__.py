"""Lake Erie's walleye methods: recruits from an index, the sliding-F rule and harvest summaries."""
