rules:
  unpinned-uses:
    config:
      policies:
        "*": ref-pin # a tag; the commits behind them cannot be looked up offline
