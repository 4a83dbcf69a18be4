//go:build !race

package backend

func announce(*Update) {}

func announceRounding(*Rounding) {}
