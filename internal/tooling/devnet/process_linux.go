package devnet

import "syscall"

// childAttributes ends a node when its parent dies, even by SIGKILL.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM} }
