// Package sitetest runs sites as processes on loopback, each behind a proxy, for tests and benchmarks.
package sitetest

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dsa/dsa/site"
)

// Sites is the number in a Line.
const Sites = 4

// outgoing is the one that has no address.
const outgoing = 2

// Line is sites that each have a link to the next.
type Line struct {
	Folder   string
	Proxies  [Sites]*Proxy // that of outgoing is in no plan
	Programs [Sites]string // the dsabench that each runs
}

// NewLine gives each site a quarter of the lines of a file, in their order, and any header. The line must be closed.
func NewLine(folder, binary, file string, delay time.Duration) (l *Line, err error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	rows, header := slices.Collect(bytes.Lines(text)), []byte(nil)
	if filepath.Ext(file) == ".csv" {
		header, rows = rows[0], rows[1:]
	}
	l = &Line{Folder: folder}
	plan := "links = [['s0', 's1'], ['s1', 's2'], ['s2', 's3']]\n"
	for k := range Sites {
		l.Programs[k] = binary
		key, keyErr := site.NewKey(l.Path(k, "key"))
		if l.Proxies[k], err = NewProxy(delay); err != nil {
			return nil, err
		}
		if plan += fmt.Sprintf("[[site]]\nname = 's%d'\nkey = %q\n", k, key); k != outgoing {
			plan += fmt.Sprintf("address = %q\n", l.Proxies[k].Address())
		}
		own := slices.Concat(header, slices.Concat(rows[k*len(rows)/Sites:(k+1)*len(rows)/Sites]...))
		if err = errors.Join(keyErr, os.WriteFile(l.Path(k, "data"), own, 0o600)); err != nil {
			return nil, err
		}
	}
	return l, os.WriteFile(l.Plan(), []byte(plan), 0o600)
}

// Plan is the path of the plan.
func (l *Line) Plan() string { return filepath.Join(l.Folder, "plan.toml") }

// Path is that of a site's key, data, state or model.
func (l *Line) Path(site int, what string) string {
	return filepath.Join(l.Folder, fmt.Sprintf("s%d.%s", site, what))
}

// Reset removes the states and the models.
func (l *Line) Reset() (err error) {
	for k := range Sites {
		err = errors.Join(err, os.RemoveAll(l.Path(k, "state")), os.RemoveAll(l.Path(k, "model")))
	}
	return err
}

// Close ends the proxies.
func (l *Line) Close() {
	for _, p := range l.Proxies {
		p.Close()
	}
}

// Process is one start of a site. Its fields may be read once it has Ended.
type Process struct {
	*os.Process
	Ended          chan struct{}
	Status         int
	Stdout, Stderr bytes.Buffer

	noted chan string // the lines of its standard error as they come, as far as it has room
}

// Start runs a site with --json and more flags, until ctx ends.
func (l *Line) Start(ctx context.Context, site int, flags ...string) (*Process, error) {
	args := append([]string{"site", "run", l.Plan(), "--json", "--as", fmt.Sprint("s", site)}, flags...)
	for _, what := range []string{"key", "data", "state", "model"} {
		args = append(args, "--"+what, l.Path(site, what))
	}
	if site != outgoing {
		args = append(args, "--listen", "127.0.0.1:0")
	}
	p := &Process{Ended: make(chan struct{}), noted: make(chan string, 100)}
	command := exec.CommandContext(ctx, l.Programs[site], args...)
	command.Stdout = &p.Stdout
	stderr, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return nil, err
	}
	p.Process = command.Process
	go func() {
		defer close(p.Ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			if address, listens := strings.CutPrefix(lines.Text(), "listening on "); listens {
				l.Proxies[site].Aim(address)
			}
			fmt.Fprintln(&p.Stderr, lines.Text())
			select {
			case p.noted <- lines.Text():
			default:
			}
		}
		l.Proxies[site].Aim("") // the system may give its port to another program
		_ = command.Wait()
		p.Status = command.ProcessState.ExitCode()
	}()
	return p, nil
}

// Await returns once the process has noted something with that text, and reports false if it ends without.
func (p *Process) Await(text string) bool {
	for {
		select {
		case line := <-p.noted:
			if strings.Contains(line, text) {
				return true
			}
		case <-p.Ended:
			return strings.Contains(p.Stderr.String(), text)
		}
	}
}

// Finish waits for all, and returns an error unless they have succeeded with the same model file.
func (l *Line) Finish(all []*Process) (err error) {
	var first []byte
	for k, p := range all {
		<-p.Ended
		model, readErr := os.ReadFile(l.Path(k, "model"))
		switch {
		case p.Status != 0 || readErr != nil:
			err = errors.Join(err, readErr, fmt.Errorf("s%d exited with %d:\n%s", k, p.Status, &p.Stderr))
		case first == nil:
			first = model
		case !bytes.Equal(model, first):
			err = errors.Join(err, fmt.Errorf("s%d has another model", k))
		}
	}
	return err
}
