package suggest

import "testing"

func TestOneOf(t *testing.T) {
	choices := []string{"dsa", "extra", "stochastic-extra", "er:P"}
	if err := OneOf("method", "extra", choices); err != nil {
		t.Error(err)
	}
	for got, hint := range map[string]string{
		"dsaa": "dsa", "DSA": "dsa", "etxra": "extra", "stoch": "stochastic-extra", "re": "er:P", "newton": "", "": "",
	} {
		if hint != "" {
			hint = `: did you mean "` + hint + `"?`
		}
		want := `unknown method "` + got + `"` + hint + " (choices: dsa, extra, stochastic-extra, er:P)"
		if err := OneOf("method", got, choices); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
