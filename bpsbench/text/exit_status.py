"""The exit status of a process, in words."""

import signal

# A process that crashes on Windows ends with an NTSTATUS code.
_WINDOWS_ERRORS = range(0xC0000000, 0xD0000000)
_WINDOWS_CRASHES = {
    0x80000002: "misaligned data",
    0x80000003: "debugger breakpoint",
    0xC0000005: "access violation",
    0xC0000006: "memory could not be read from disk",
    0xC0000008: "invalid handle",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC000007B: "a program or DLL is damaged, or is for another processor",
    0xC000008C: "array index out of bounds",
    0xC000008E: "floating-point division by zero",
    0xC0000090: "invalid floating-point operation",
    0xC0000091: "floating-point overflow",
    0xC0000093: "floating-point underflow",
    0xC0000094: "integer division by zero",
    0xC0000095: "integer overflow",
    0xC0000096: "privileged instruction",
    0xC00000FD: "stack overflow",
    0xC000012D: "out of virtual memory",
    0xC0000135: "a DLL was not found",
    0xC0000139: "a function was not found in a DLL",
    0xC000013A: "interrupted by Ctrl-C",
    0xC0000142: "a DLL failed to start",
    0xC0000374: "heap corruption",
    0xC0000409: "abort or stack buffer overrun",
    0xC0000417: "invalid argument to the C library",
    0xC0000420: "failed assertion",
    0xE06D7363: "uncaught C++ exception",
}


def cause_of_crash(exit_status: int) -> str | None:
    """'Segmentation fault', 'access violation (0xC0000005)', or None for an ordinary exit."""
    if exit_status < 0:
        return signal.strsignal(-exit_status) or f"signal {-exit_status}"
    if exit_status in _WINDOWS_CRASHES:
        return f"{_WINDOWS_CRASHES[exit_status]} (0x{exit_status:X})"
    if exit_status in _WINDOWS_ERRORS:
        return f"Windows error 0x{exit_status:X}"
    return None


def how_it_ended(exit_status: int) -> str:
    """'exited with status 3', 'was killed: Segmentation fault', 'crashed: stack overflow (...)'."""
    if cause := cause_of_crash(exit_status):
        return f"was killed: {cause}" if exit_status < 0 else f"crashed: {cause}"
    return f"exited with status {exit_status}"
