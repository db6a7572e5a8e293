from benchmarks.servers import ROOT, Program, Server, free_port, is_running, wait_until

__all__ = ["ROOT", "Program", "Server", "free_port", "is_running", "wait_until"]
