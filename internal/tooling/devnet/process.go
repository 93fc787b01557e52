package devnet

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// stopTimeout is how long a node has to shut down by itself.
const stopTimeout = 15 * time.Second

// Process is a running node.
type Process struct {
	*os.Process
	home string
	// Done is closed when it has ended.
	Done chan struct{}
}

// Start runs `start` of a binary in a home, with its output appended to node.log there.
func Start(binary, home string, env []string, args ...string) (*Process, error) {
	log, err := os.OpenFile(filepath.Join(home, "node.log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(binary, append([]string{"start", "--home", home, "--log_no_color"}, args...)...)
	cmd.Stdout, cmd.Stderr, cmd.Env, cmd.SysProcAttr = log, log, append(os.Environ(), env...), childAttributes()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{cmd.Process, home, make(chan struct{})}
	pidFile := filepath.Join(home, "node.pid")
	_ = os.WriteFile(pidFile, []byte(strconv.Itoa(p.Pid)+"\n"), 0o600) // only a convenience
	go func() {
		_ = cmd.Wait() // the log says why it ended
		_ = os.Remove(pidFile)
		close(p.Done)
	}()
	return p, nil
}

// Stop ends the node and waits for it.
func (p *Process) Stop() {
	_ = p.Signal(syscall.SIGTERM) // it may have ended already
	select {
	case <-p.Done:
	case <-time.After(stopTimeout):
		_ = p.Kill()
		<-p.Done
	}
}

// Tail returns the last lines of the node's log.
func (p *Process) Tail(lines int) string {
	path := filepath.Join(p.home, "node.log")
	log, _ := os.ReadFile(path)
	all := strings.Split(strings.TrimSpace(string(log)), "\n")
	return fmt.Sprintf("%s ends:\n%s", path, strings.Join(all[max(0, len(all)-lines):], "\n"))
}
