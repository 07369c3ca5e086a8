⍝ Every solution of a 9 by 9 puzzle in which 0 is a blank. The blank with fewest choices goes first.
sudoku←{
    row col←↓9 9⊤¯1+⍳81
    box←(3×⌊row÷3)+⌊col÷3
    peers←(∘.=⍨row)∨(∘.=⍨col)∨∘.=⍨box
    solve←{
        blanks←⍸⍵=0
        0=≢blanks:,⊂9 9⍴⍵
        grid←⍵
        choices←{(⍳9)~peers[⍵;]/grid}¨blanks
        best←⊃⍋≢¨choices
        0=≢best⊃choices:⍬
        ⊃,/{solve(⍵@(best⊃blanks))grid}¨best⊃choices
    }
    solve,⍵
}
puzzle←9 9⍴¯1+⎕D⍳∊'000005049' '080001002' '900000500' '028060003' '000500060' '000307800' '800000010' '050709000' '009000600'
