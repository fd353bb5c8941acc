// Command api fails if a program that compiles against one copy of a module may
// not compile against another. Usage: api OLD_FOLDER NEW_FOLDER
package main

import (
	"errors"
	"fmt"
	"go/types"
	"log"
	"os"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: api OLD_FOLDER NEW_FOLDER")
	}
	breaks, err := compare(os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	if len(breaks) > 0 {
		log.Fatal("these changes break programs that use the release:\n", strings.Join(breaks, "\n"))
	}
}

func compare(oldFolder, newFolder string) (breaks []string, err error) {
	released, errOld := load(oldFolder)
	current, errNew := load(newFolder)
	if err := errors.Join(errOld, errNew); err != nil {
		return nil, err
	}
	for _, old := range released.Packages {
		for _, now := range current.Packages {
			if old.Path() == now.Path() {
				resolveAliases(old, now)
			}
		}
	}
	for _, change := range apidiff.ModuleChanges(released, current).Changes {
		if !change.Compatible {
			breaks = append(breaks, change.Message)
		}
	}
	return breaks, nil
}

// load returns the packages that another module can import.
func load(folder string) (*apidiff.Module, error) {
	loaded, err := packages.Load(&packages.Config{Dir: folder, Mode: packages.NeedName | packages.NeedTypes | packages.NeedImports | packages.NeedModule}, "./...")
	if err != nil {
		return nil, err
	}
	var module apidiff.Module
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			return nil, fmt.Errorf("%s does not compile: %w", p.PkgPath, p.Errors[0])
		}
		if p.Name != "main" && !isInternal(p.Types) {
			module.Path, module.Packages = p.Module.Path, append(module.Packages, p.Types)
		}
	}
	if len(module.Packages) == 0 {
		return nil, fmt.Errorf("%s has no public package", folder)
	}
	return &module, nil
}

func isInternal(p *types.Package) bool {
	return p != nil && strings.Contains(p.Path()+"/", "/internal/")
}

// resolveAliases gives a type that is defined elsewhere the name of its public alias. apidiff
// knows a type of another package by its name alone: it would call a move that leaves an alias
// behind a break, and would never compare the fields and methods behind an alias.
func resolveAliases(old, now *types.Package) {
	for _, name := range old.Scope().Names() {
		before, after := definedType(old, name), definedType(now, name)
		if before != nil && after != nil && (before.Obj().Pkg() == old || isInternal(before.Obj().Pkg())) {
			rename(before, old, name)
			rename(after, now, name)
		}
	}
}

// definedType returns the type that an exported name stands for, or nil if there is none.
func definedType(p *types.Package, name string) *types.Named {
	object, isType := p.Scope().Lookup(name).(*types.TypeName)
	if !isType || !object.Exported() {
		return nil
	}
	named, _ := types.Unalias(object.Type()).(*types.Named)
	return named
}

// rename changes the object in place, so that every signature that mentions the type follows.
func rename(t *types.Named, p *types.Package, name string) {
	if object := t.Obj(); object.Pkg() != p {
		*object = *types.NewTypeName(object.Pos(), p, name, t.Origin())
	}
}
