package crowdin

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/galley/galley"
)

const (
	namePrefix = "galley."
	nameSuffix = ".xliff"
	// maxName keeps a branch's name, which adds a version, within the 255 bytes of a file system.
	maxName = 240
)

// fileName spells out a document's collection, key and branch, whatever its locale. No two names
// differ only in case or accents, which a service may not tell apart.
func fileName(ref galley.Ref) (string, error) {
	name := namePrefix + escape(ref.Collection) + "." + escape(ref.Key)
	if ref.Branch != "" {
		name += "." + escape(ref.Branch)
	}
	if name += nameSuffix; len(name) > maxName {
		return "", fmt.Errorf("the key is too long for Crowdin: %w",
			&galley.LimitError{What: fmt.Sprintf("its file name, of %d bytes,", len(name)), Limit: maxName, Unit: "bytes"})
	}
	return name, nil
}

// refOf is the reverse of fileName. It reports false for a name that fileName does not give.
func refOf(name string) (galley.Ref, bool) {
	var parts [3]string
	copy(parts[:], strings.Split(strings.TrimSuffix(strings.TrimPrefix(name, namePrefix), nameSuffix), "."))
	ref := galley.Ref{Collection: unescape(parts[0]), Key: unescape(parts[1]), Branch: unescape(parts[2])}
	again, err := fileName(ref)
	return ref, err == nil && again == name && ref.Collection != "" && ref.Key != ""
}

func branchName(file string, version int) string {
	return fmt.Sprintf("%s.v%d", strings.TrimSuffix(file, nameSuffix), version)
}

// escape avoids the percent sign, which starts a placeholder in Crowdin's export patterns.
func escape(s string) string {
	var out []byte
	for _, b := range []byte(s) {
		switch {
		case 'a' <= b && b <= 'z', '0' <= b && b <= '9', b == '-', b == '_':
			out = append(out, b)
		case 'A' <= b && b <= 'Z':
			out = append(out, '^', b-'A'+'a')
		default:
			out = fmt.Appendf(out, "~%02x", b)
		}
	}
	return string(out)
}

// unescape gives, for what escape cannot have written, something that does not escape to it.
func unescape(s string) string {
	var out []byte
	for i := 0; i < len(s); i++ {
		switch {
		case s[i] == '^' && i+1 < len(s):
			out, i = append(out, s[i+1]-'a'+'A'), i+1
		case s[i] == '~' && i+2 < len(s):
			out, _ = hex.AppendDecode(out, []byte(s[i+1:i+3]))
			i += 2
		default:
			out = append(out, s[i])
		}
	}
	return string(out)
}
