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

// step gives the cells to the assembly, and the other columns to its twin, which
// always does both halves.
func (s *sweeper[T]) step(w *worker[T], halves int) {
	kind, stretch := s.kind(w), s.a.Cols
	if s.a.narrow != nil {
		stretch = narrowColumns
	}
	w.sums = [mostRows][3][4]float64{}
	if s.cells > 0 {
		s.stepCells(w, s.assembly[kind], stretch/s.lineWords, halves)
	} else if s.a.narrow != nil {
		stretch /= 8 // as the twin has one lane for each sum
	}
	for done := 0; done < s.rest; done += stretch {
		to := min(done+stretch, s.rest)
		s.portable[kind](&w.block, s.a.Cols-s.rest+done, w.in.planes().slice(done, to), w.out.planes().slice(done, to))
	}
}

// stepCells goes along the rows, a stretch of cells at a time.
func (s *sweeper[T]) stepCells(w *worker[T], step assembly[T], stretch, halves int) {
	cell, sign := 0, 1
	if w.leftwards {
		cell, sign = s.cells-1, -1
	}
	fetch, parts := s.fetches[course{s.upwards, w.leftwards}.index()], s.a.parts()
	for done := 0; done < s.cells; done += stretch {
		col := (cell + sign*done) * s.lineWords
		step(&w.ahead[parts*col], &w.behind[parts*col], &w.sums, &w.factors, &w.in.words[3*col], &w.out.words[3*col],
			s.rowBytes, sign*parts*lineBytes, sign*3*lineBytes, min(stretch, s.cells-done), halves, &fetch[done])
	}
	w.leftwards = !w.leftwards
}
