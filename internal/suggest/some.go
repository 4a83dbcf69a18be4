package suggest

import (
	"fmt"
	"strings"
)

// Some joins the first few of a list, for a message.
func Some(items []string) string {
	const most = 5
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}
