# Prints the medians, and the targets with their ratios, as Markdown. Comes after medians.awk.

function has_column(t, who,    f) {
	for (f = 1; f <= figure_count; f++)
		if (figure_table[f] == t && is_measured(figure_id[f], who))
			return 1
	return 0
}

function print_figure(f, column, columns,    c, line, any) {
	line = "| " figure_title[f] " |"
	for (c = 1; c <= columns; c++) {
		if (is_measured(figure_id[f], column[c])) {
			line = line " " rounded(shown(f, column[c]))
			any = 1
		}
		line = line " |"
	}
	if (any)
		print line
}

function print_table(t,    p, f, column, columns, head, rule) {
	for (p = 1; p <= peer_count; p++) {
		if (has_column(t, peer[p])) {
			column[++columns] = peer[p]
			head = head " " peer[p] " |"
			rule = rule "--:|"
		}
	}
	if (!columns)
		return
	printf "### %s\n\n| |%s\n|---|%s\n", table_title[t], head, rule
	for (f = 1; f <= figure_count; f++)
		if (figure_table[f] == t)
			print_figure(f, column, columns)
	print ""
}

function print_target(line,    part, value, bound, is_met) {
	split(line, part, / *\| */)
	if (!is_measured(part[3], "mlth") || (part[4] != "" && !is_measured(part[4], part[5])))
		return
	value = median(part[3], "mlth") / (part[4] == "" ? 1 : median(part[4], part[5]))
	bound = part[7] + 0
	is_met = part[6] == ">=" ? value >= bound : part[6] == ">" ? value > bound : value <= bound

	if (!targets_printed++)
		print "### Targets\n\n| mlth | Measured | Target | | Samples |\n|---|--:|--:|---|--:|"
	printf "| %s | %s%s | %s %s | %s | %d |\n", part[2], rounded(value), part[4] == "" ? "" : "x",
		part[6], part[7], is_met ? "met" : "**missed**", sample_count[part[3], "mlth"]
}

END {
	for (i = 1; i <= table_count; i++)
		print_table(i)
	for (i = 1; i <= target_count; i++)
		print_target(target[i])
}
