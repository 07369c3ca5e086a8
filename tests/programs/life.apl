⍝ Life on a torus, by summing the nine shifts of the board.
life←{⊃1 ⍵∨.∧3 4=+/,¯1 0 1∘.⊖¯1 0 1⌽¨⊂⍵}
lifeByStencil←{n←{+/,⍵}⌺3 3⊢⍵ ⋄ (n=3)∨⍵∧n=4}
glider←3 3⍴0 1 0 0 0 1 1 1 1
