import signal

# A shell starts background jobs with SIGINT ignored, and the processes that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
