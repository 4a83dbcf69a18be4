//go:build !race && !purego

package backend

func announce(*Update) {}
