// Package locale spells language tags one way.
package locale

import (
	"fmt"
	"strings"
)

const maxLength = 64

// Normalize returns a BCP 47 tag in its conventional spelling: pt_br becomes
// pt-BR, and ZH-HANT becomes zh-Hant. It goes by shape alone and consults no
// registry: the result is a stored key, which a newer registry must not change.
func Normalize(tag string) (string, error) {
	parts := strings.Split(strings.ReplaceAll(tag, "_", "-"), "-")
	extension := false
	for i, part := range parts {
		allowed := "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
		valid := part != "" && len(part) <= 8
		if i == 0 {
			allowed = allowed[:52]
			valid = len(part) == 2 || len(part) == 3 || (len(parts) > 1 && strings.EqualFold(part, "x"))
		}
		if !valid || len(tag) > maxLength || strings.Trim(part, allowed) != "" {
			return "", fmt.Errorf("%.70q is not a language tag such as en or pt-BR", tag)
		}
		part = strings.ToLower(part)
		extension = extension || len(part) == 1
		switch {
		case i == 0 || extension:
		case len(part) == 2:
			part = strings.ToUpper(part)
		case len(part) == 4:
			part = strings.ToUpper(part[:1]) + part[1:]
		}
		parts[i] = part
	}
	return strings.Join(parts, "-"), nil
}
