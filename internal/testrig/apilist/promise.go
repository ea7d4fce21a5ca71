package main

import (
	"fmt"
	"go/types"
	"strings"
)

// A lister describes one package.
type lister struct {
	pkg   *types.Package
	lines []string
}

func promises(pkg *types.Package) []string {
	l := lister{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		if !pkg.Scope().Lookup(name).Exported() {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			l.add("const %s %s = %s", name, l.name(object.Type()), object.Val().ExactString())
		case *types.Var:
			l.add("var %s %s", name, l.name(object.Type()))
		case *types.Func:
			l.add("func %s%s", name, l.signature(object.Signature()))
		case *types.TypeName:
			l.addType(object)
		}
	}
	return l.lines
}

func (l *lister) add(format string, args ...any) {
	l.lines = append(l.lines, fmt.Sprintf(format, args...))
}

func (l *lister) addType(object *types.TypeName) {
	name, t := object.Name(), object.Type()
	if generic, ok := t.(interface{ TypeParams() *types.TypeParamList }); ok {
		name += l.typeParams(generic.TypeParams())
	}
	if object.IsAlias() {
		l.add("type %s = %s", name, l.name(types.Unalias(t)))
	}
	switch under := t.Underlying().(type) {
	case *types.Interface:
		// One line holds every method, since adding one breaks whoever implements it.
		var methods []string
		for method := range under.Methods() {
			methods = append(methods, method.Name()+l.signature(method.Signature()))
		}
		if !under.IsMethodSet() {
			methods = append(methods, l.name(under))
		}
		l.add("type %s interface { %s }", name, strings.Join(methods, "; "))
		return
	case *types.Struct:
		l.add("type %s struct", name)
		l.addFields(object.Name(), under)
		if types.Comparable(t) {
			l.add("type %s is comparable", name)
		}
	default:
		l.add("type %s %s", name, l.name(under))
	}
	ofValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if f := method.Obj().(*types.Func); f.Exported() && ofValue.Lookup(f.Pkg(), f.Name()) != nil {
			l.add("method (%s) %s%s", object.Name(), f.Name(), l.signature(f.Signature()))
		} else if f.Exported() {
			l.add("method (*%s) %s%s", object.Name(), f.Name(), l.signature(f.Signature()))
		}
	}
}

func (l *lister) addFields(owner string, s *types.Struct) {
	for field := range s.Fields() {
		if field.Exported() {
			l.add("field %s.%s %s", owner, field.Name(), l.name(field.Type()))
		} else if inner, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() {
			l.addFields(owner, inner)
		}
	}
}

// signature leaves out the parameters' names, which promise nothing.
func (l *lister) signature(s *types.Signature) string {
	join := func(tuple *types.Tuple, variadic bool) string {
		names := make([]string, tuple.Len())
		for i := range names {
			if names[i] = l.name(tuple.At(i).Type()); variadic && i == len(names)-1 {
				names[i] = "..." + strings.TrimPrefix(names[i], "[]")
			}
		}
		return "(" + strings.Join(names, ", ") + ")"
	}
	return strings.TrimSuffix(l.typeParams(s.TypeParams())+join(s.Params(), s.Variadic())+" "+join(s.Results(), false), " ()")
}

func (l *lister) typeParams(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	var params []string
	for param := range list.TypeParams() {
		params = append(params, param.Obj().Name()+" "+l.name(param.Constraint()))
	}
	return "[" + strings.Join(params, ", ") + "]"
}

func (l *lister) name(t types.Type) string {
	if s, ok := t.(*types.Signature); ok {
		return "func" + l.signature(s)
	}
	return types.TypeString(t, func(other *types.Package) string {
		if other == l.pkg {
			return ""
		}
		return other.Name()
	})
}
