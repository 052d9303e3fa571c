package main

import (
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/reg"
)

// arm64 is one function in Go's assembly for that processor, which avo does not
// know. Its registers get their numbers once all lines are there.
type arm64 struct {
	name      string
	frame     int // bytes on the stack
	lines     []line
	registers *reg.Collection
	fixed     map[reg.Register]int // vector registers that an instruction needs side by side
}

// line is an instruction or a label.
type line struct {
	registers []reg.Register
	text      func(numbers []any) string
	label     string // that it defines
	loopsTo   string // the label that it jumps back to
}

func (f *arm64) scalar() scalar       { return f.registers.GP64() }
func (f *arm64) vector() reg.Register { return f.registers.XMM() }

// line adds an instruction. Each register among the arguments is printed as its number.
func (f *arm64) line(format string, arguments ...any) {
	var registers []reg.Register
	var places []int
	for i, a := range arguments {
		if r, ok := a.(reg.Register); ok {
			registers, places = append(registers, r), append(places, i)
		}
	}
	f.lines = append(f.lines, line{registers: registers, text: func(numbers []any) string {
		for k, i := range places {
			arguments[i] = numbers[k]
		}
		return "\t" + fmt.Sprintf(format, arguments...)
	}})
}

// atEntry moves the last line to the start of the function, out of all loops.
func (f *arm64) atEntry() {
	last := len(f.lines) - 1
	f.lines = append([]line{f.lines[last]}, f.lines[:last]...)
}

func (f *arm64) label(name string) {
	f.lines = append(f.lines, line{label: name, text: func([]any) string { return "\n" + name + ":" }})
}

func (f *arm64) jumpBack(mnemonic, label string) {
	f.line("%s %s", mnemonic, label)
	f.lines[len(f.lines)-1].loopsTo = label
}

// instruction is a vector instruction whose registers all have one arrangement of lanes.
type instruction struct {
	mnemonic, lanes string
	encoding        uint32 // with all registers 0, if Go's assembler lacks the instruction
}

// named returns an instruction that Go's assembler has, in Go's spelling.
func named(mnemonic, lanes string) instruction { return instruction{mnemonic, lanes, 0} }

// encoded returns one that it lacks, in Arm's spelling.
func encoded(encoding uint32, mnemonic, lanes string) instruction {
	return instruction{mnemonic, lanes, encoding}
}

// compute adds an instruction. The destination comes first, and then the operands in Arm's order.
func (f *arm64) compute(i instruction, registers ...reg.Register) {
	if i.encoding == 0 {
		var arguments []any
		for _, r := range slices.Backward(registers) {
			arguments = append(arguments, r)
		}
		f.line(i.mnemonic+strings.Repeat(", V%d."+i.lanes, len(registers))[1:], arguments...)
		return
	}
	operands := slices.Repeat([]string{"v%d." + i.lanes}, len(registers))
	if i.mnemonic == "tbl" {
		operands[1] = "{" + operands[1] + "}"
	}
	f.word(i.encoding, i.mnemonic+" "+strings.Join(operands, ", "), registers...)
}

// shiftBy adds a shift. If it is encoded, it is one of 32-bit lanes to the right.
func (f *arm64) shiftBy(i instruction, dst, a reg.Register, bits int) {
	if i.encoding == 0 {
		f.line("%s $%d, V%d.%s, V%d.%[4]s", i.mnemonic, bits, a, i.lanes, dst)
		return
	}
	f.word(i.encoding|uint32(64-bits)<<16, fmt.Sprintf("%s v%%d.4s, v%%d.4s, #%d", i.mnemonic, bits), dst, a)
}

// word adds an instruction as a number, with the registers in its fields Rd, Rn
// and Rm. The comment is the instruction in Arm's spelling.
func (f *arm64) word(encoding uint32, comment string, registers ...reg.Register) {
	f.lines = append(f.lines, line{registers: registers, text: func(numbers []any) string {
		for i, number := range numbers {
			encoding |= uint32(number.(int)) << [...]int{0, 5, 16}[i]
		}
		return fmt.Sprintf("\tWORD $%#08x // ", encoding) + fmt.Sprintf(comment, numbers...)
	}})
}

// lastUses returns the last line that needs each register. One that a loop
// inherits is needed until the loop's end.
func (f *arm64) lastUses() map[reg.Register]int {
	first, last, labels := map[reg.Register]int{}, map[reg.Register]int{}, map[string]int{}
	for i, l := range f.lines {
		for _, r := range l.registers {
			if _, ok := first[r]; !ok {
				first[r] = i
			}
			last[r] = i
		}
		labels[l.label] = i
		if start := labels[l.loopsTo]; l.loopsTo != "" {
			for r := range first {
				if first[r] < start && last[r] > start {
					last[r] = i
				}
			}
		}
	}
	return last
}

// text gives each register the lowest number that is free when it first appears, and returns the lines.
func (f *arm64) text() string {
	// For each register of the processor, the last line that needs it. R16 and R17
	// are the linker's, R18 is the system's on macOS and Windows, and Go has those from R26 on.
	scalars, vectors := make([]int, 26), make([]int, 32)
	scalars[16], scalars[17], scalars[18] = len(f.lines), len(f.lines), len(f.lines)
	last, numbers := f.lastUses(), map[reg.Register]int{}
	for r, number := range f.fixed {
		numbers[r], vectors[number] = number, len(f.lines)
	}
	var text strings.Builder
	for i, l := range f.lines {
		var assigned []any
		for _, r := range l.registers {
			if _, ok := numbers[r]; !ok {
				busy := vectors
				if r.Kind() == reg.KindGP {
					busy = scalars
				}
				// A result may take the place of an operand that is not needed again.
				if numbers[r] = slices.IndexFunc(busy, func(until int) bool { return until <= i }); numbers[r] < 0 {
					log.Fatalf("gen: %s needs more registers than arm64 has", f.name)
				}
				busy[numbers[r]] = max(last[r], i+1)
			}
			assigned = append(assigned, numbers[r])
		}
		text.WriteString(l.text(assigned) + "\n")
	}
	return text.String()
}
