package deepl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/locale"
)

func normalLanguages(targets map[string]string) (map[string]string, error) {
	normal := map[string]string{}
	for tag, code := range targets {
		tag, err := locale.Normalize(tag)
		if err != nil {
			return nil, fmt.Errorf("in Languages, %w", err)
		}
		if code, err = locale.Normalize(code); err != nil {
			return nil, fmt.Errorf("in Languages, %w", err)
		}
		normal[tag] = strings.ToUpper(code)
	}
	return normal, nil
}

// language returns DeepL's name for the language of a tag, as sources and glossaries take it.
// Which languages exist is left to DeepL, whose list grows.
func language(tag string) (string, error) {
	tag, err := locale.Normalize(tag)
	if err != nil {
		return "", fault.Errorf(galley.ErrInvalid, "%w", err)
	}
	base, _, _ := strings.Cut(tag, "-")
	return cmp.Or(map[string]string{"no": "nb", "iw": "he", "in": "id"}[base], base), nil
}

// target returns DeepL's code for translating into a locale.
func (c *Client) target(tag string) (string, error) {
	base, err := language(tag)
	if err != nil {
		return "", err
	}
	tag, _ = locale.Normalize(tag)
	parts := strings.Split(tag, "-")
	return cmp.Or(c.opts.Languages[tag], variant(base, parts[1:]), c.opts.Languages[parts[0]],
		map[string]string{"en": "EN-US", "pt": "PT-BR", "zh": "ZH-HANS"}[base], strings.ToUpper(base)), nil
}

// variant returns the code that a script or a region calls for, if any does.
func variant(base string, subtags []string) string {
	has := func(list string) bool {
		return slices.ContainsFunc(strings.Fields(list), func(s string) bool { return slices.Contains(subtags, s) })
	}
	switch {
	case base == "en" && has("US"):
		return "EN-US"
	case base == "en" && has("GB AU IE IN NZ ZA"):
		return "EN-GB"
	case base == "pt" && has("BR"):
		return "PT-BR"
	case base == "pt" && has("PT AO CV MZ"):
		return "PT-PT"
	case base == "zh" && !has("Hans") && has("Hant TW HK MO"):
		return "ZH-HANT"
	case base == "zh" && has("Hans CN SG"):
		return "ZH-HANS"
	case base == "es" && has("419 AR BO CL CO CR CU DO EC GT HN MX NI PA PE PR PY SV US UY VE"):
		return "ES-419"
	}
	return ""
}
