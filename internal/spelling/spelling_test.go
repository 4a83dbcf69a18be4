package spelling

import "testing"

func TestKey(t *testing.T) {
	for pair, same := range map[[2]string]bool{
		{"Drug", "DRUG"}: true, {"Straße", "STRASSE"}: true, {"ＡＢＣ", "abc"}: true, {"New  York", "new\u00a0york"}: true,
		{"<=50K.", "<=50K"}: true, {"No", "no"}: true, {"Type A", "type a"}: true,
		{"AA", "Aa"}: false, {"A/a", "a/a"}: false, {"AaBb", "aabb"}: false, {"hId", "hid"}: false, {"1.", "1"}: false, {"A", "A'"}: false, {"...", ""}: false,
	} {
		if (Key(pair[0]) == Key(pair[1])) != same {
			t.Errorf("%q have the keys %q and %q", pair, Key(pair[0]), Key(pair[1]))
		}
	}
}
