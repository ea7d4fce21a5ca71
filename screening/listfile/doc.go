// Package listfile reads lists of callers as people save and publish them: a spreadsheet's CSV with
// its title and notes, an address book's export, national numbers, patterns such as +33199######.
//
//	plan, err := dialplan.New("US")
//	list, problems, err := listfile.Load([]string{"block.csv"}, listfile.Config{Plan: plan})
//
// A row that cannot be used is skipped, and comes back as a [Problem] with its line. Show those to
// whoever keeps the list. For a file that you write yourself, sipguard.LoadList is stricter.
package listfile
