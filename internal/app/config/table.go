package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
	"github.com/spf13/pflag"
)

// ApplyWithTable is [Apply] for a file that may also have one table of lists. It
// returns those lists, each item as text, and the file as it was understood.
func ApplyWithTable(path string, flags *pflag.FlagSet, keys []Key, table string) (lists map[string][]string, document []byte, err error) {
	values, err := read(path)
	if err == nil {
		document, err = toml.Marshal(values)
	}
	if err == nil {
		lists, err = takeTable(values, table)
	}
	if err == nil {
		err = apply(values, filepath.Dir(path), flags, append(slices.Clone(keys), Key{Name: table, Flag: table}))
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return lists, document, nil
}

func takeTable(values map[string]any, name string) (map[string][]string, error) {
	lists := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if fold(key) != name {
			continue
		}
		table, isTable := values[key].(map[string]any)
		if !isTable {
			return nil, fmt.Errorf("%q must be a table: a line [%s], and then a list on each line", key, name)
		}
		delete(values, key)
		for key, value := range table {
			if _, twice := lists[key]; twice {
				return nil, fmt.Errorf("%s is in [%s] twice; keep one", key, name)
			}
			items, isList := value.([]any)
			if !isList {
				items = []any{value}
			}
			if lists[key] = texts(items); strings.ContainsRune(strings.Join(lists[key], ""), unicode.ReplacementChar) {
				return nil, fmt.Errorf("%s in [%s] holds characters that are not UTF-8; save the file as UTF-8", key, name)
			}
		}
	}
	return lists, nil
}

func texts(items []any) []string {
	list := make([]string, len(items))
	for k, item := range items {
		list[k] = fmt.Sprint(item)
		if inner, isList := item.([]any); isList {
			list[k] = "[" + strings.Join(texts(inner), ",") + "]"
		}
	}
	return list
}
