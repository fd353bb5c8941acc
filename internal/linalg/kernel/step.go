package kernel

// kind picks the least work that the next step allows.
func (s *sweeper[T]) kind(w *worker[T]) int {
	if s.a.Complex {
		return complexKind
	}
	for r := range w.rows {
		if !s.realInput || w.factors[r][imagPart] != 0 {
			return mixedKind
		}
	}
	return realKind
}

// step does the given halves. The twins, which serve if there are no cells, always do both.
func (s *sweeper[T]) step(w *worker[T], halves int) {
	kind, stretch := s.kind(w), s.a.Cols+s.lineWords
	if s.a.narrow != nil {
		stretch = narrowColumns
	}
	w.sums = [mostRows][3][4]float64{}
	if s.cells > 0 {
		step := s.assembly[kind]
		if s.part.Linear {
			step = s.linear[kind]
		}
		s.stepCells(w, step, stretch/s.lineWords, halves)
		return
	}
	if s.a.narrow != nil {
		stretch /= 8 // as a twin has one lane for each sum
	}
	for from := 0; from < s.a.Cols; from += stretch {
		to := min(from+stretch, s.a.Cols)
		s.portable[kind](&w.block, from, w.in.planes(from, to), w.out.planes(from, to))
	}
}

// stepCells goes along the rows, a stretch of cells at a time: from the right if the pass goes up.
func (s *sweeper[T]) stepCells(w *worker[T], step assembly[T], stretch, halves int) {
	if s.rowBytes%lineBytes != 0 {
		halves |= refetch
	}
	fetch, parts := s.fetchDown, s.a.parts()
	if s.upwards {
		fetch = s.fetchUp
	}
	for done := 0; done < s.cells; {
		cell, sign, count := done, 1, min(stretch, s.cells-done)
		if s.upwards {
			cell, sign = s.cells-1-done, -1
		}
		if last := s.cells - 1; s.overlap > 0 && cell == last {
			count = 1 // it is out of step with the others
		} else if s.overlap > 0 && !s.upwards {
			count = min(count, last-cell)
		}
		word, slot := parts*s.start(cell), 3*s.lineWords*cell
		step(&w.ahead[word], &w.behind[word], &w.sums, &w.factors, &w.in.words[slot], &w.out.words[slot],
			s.rowBytes, sign*parts*lineBytes, sign*3*lineBytes, count, halves, &fetch[done])
		done += count
	}
}
