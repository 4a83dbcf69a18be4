package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// echo is how soon a second signal is taken for a copy of the first. GNU timeout
// signals both the process and its group.
const echo = time.Second

// untilSignalled ends at SIGINT or SIGTERM. A later one kills.
func untilSignalled() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(echo, stop) })
	return ctx
}
