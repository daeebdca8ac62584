template: python
timeout: 1h
