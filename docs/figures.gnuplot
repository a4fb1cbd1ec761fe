# The content of the plots of Hoze and Holcman, from coagfrag's CSV. Run by `./dev figures`.
set datafile separator ','
set grid linetype 1 linecolor rgb '#e4e4e4'
array colours = ['#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00', '#000000']
do for [i = 1:6] { set linetype i linecolor rgb colours[i] linewidth 2 pointtype 5 + 2 * (i % 5) }
table(arguments) = '< coagfrag stationary --format csv ' . arguments
start(width, height) = sprintf("pngcairo size %d,%d font 'sans,11'", width, height)

eval 'set terminal ' . start(1000, 440)
set output 'g1.png'
set multiplot layout 1,2 title 'G_1 (solid) and its approximation for large N (dashed)'
set logscale xy
set xlabel 'particles N'
set ylabel 'G_1'
set key bottom right
set format y '%.0e'
g1(a) = table('-N 2:2000:log40 --asymptotic -a ' . a) . " | grep -e ^particles -e 'G1 for'"
strengths = '1 10 100 1000'
plot [2:2000][1e-5:2] \
    for [i = 1:4] g1(word(strengths, i)) using 'particles':'asymptotic.exact' \
        with lines linetype i title 'a = ' . word(strengths, i), \
    for [i = 1:4] g1(word(strengths, i)) using 'particles':'asymptotic.approximation' \
        with lines linetype i dashtype 2 notitle
set ylabel 'relative error'
plot [2:2000] for [i = 1:4] g1(word(strengths, i)) \
    using 'particles':(abs(column('asymptotic.relative_error'))) with lines linetype i notitle
unset multiplot

set output 'sizes-5.png'
set multiplot layout 1,2 title 'Mean number of clusters of each size, N = 5'
unset logscale y
set format y '%g'
set key top left
set xlabel 'fragmentation strength a'
set ylabel 'mean count'
sweep = '-N 5 -a 0.01:100:log41'
plot for [n = 1:5] table(sweep . ' --table n') every 5::n-1 using 'a':'sizes.mean' \
        with lines title 'size ' . n, \
    table(sweep) using 'a':'clusters.mean' with lines dashtype 2 title 'all sizes'
unset logscale
set key top right
set xtics 1
set xlabel 'size'
plot for [a in '0.05 0.5 5'] table('-N 5 -a ' . a) using 'n':'sizes.mean' \
    with linespoints title 'a = ' . a
unset multiplot

eval 'set terminal ' . start(1100, 640)
set output 'capped-9.png'
set multiplot layout 2,3 title 'N = 9, with clusters of at most 4 and with no cap'
do for [row = 1:2] {
    set xlabel row == 1 ? 'number of clusters K' : 'size'
    set ylabel row == 1 ? 'probability' : 'mean count'
    do for [a in '1e-5 0.5 10'] {
        set title 'a = ' . a
        plot [0.5:9.5][0:*] for [cap in '4 9'] table('-N 9 -a ' . a . ' -M ' . cap) \
            using 'n':(column(row == 1 ? 'clusters.distribution' : 'sizes.mean')) \
            with linespoints title row == 2 && a eq '10' ? 'M = ' . cap : ''
    }
}
unset multiplot

eval 'set terminal ' . start(640, 440)
set output 'p2.png'
set title 'The chance that two particles are together, N = 9'
set logscale x
set xtics autofreq
set xlabel 'fragmentation strength a'
set ylabel 'P2'
plot [][0:1] for [cap in '4 9'] table('-N 9 -a 1e-4:1e3:log57 -M ' . cap) using 'a':'p2' \
    with lines title 'M = ' . cap

eval 'set terminal ' . start(720, 480)
set output 'reach.png'
set title 'The brownian kernel at a = 1: brackets (lines) and exact solves (points)'
set logscale xy
set xlabel 'particles N'
set ylabel 'time, in units of 1 / C(1,1)'
set key bottom left
times(arguments) = '< coagfrag times -k brownian --format csv ' . arguments . ' 2>/dev/null'
set table $brackets separator comma
plot times('-N 10:10000:log19 --tol 1e-5') \
    using 'particles':'separation.mean':'separation.residual':'recurrence.mean' with table
set table $solves separator comma
plot times('-N 10,15,22,32,46,60 --method tagged') \
    using 'particles':'separation.mean':'separation.residual':'recurrence.mean' with table
unset table
array names = ['MTS', 'residual time together', 'recurrence time']
plot [8:12000][0.01:1.5] for [i = 1:3] $brackets using 1:i + 1 with lines linetype i title names[i], \
    for [i = 1:3] $solves using 1:i + 1 with points linetype i pointtype 7 notitle

set output 'relaxation.png'
set title 'The slowest relaxation at a = 1: the reduced chain (lines) and exact solves (points)'
set ylabel 'relaxation time, in units of 1 / C(1,1)'
spectrum(arguments) = '< coagfrag spectrum --count 1 --format csv ' . arguments . ' 2>/dev/null'
kernels = 'constant brownian linear'
plot [8:12000][0.002:0.4] for [i = 1:3] \
    spectrum('-N 10:10000:log7 --method reduced --tol 1e-2 -k ' . word(kernels, i)) \
        using 'particles':'relaxation_time' with lines linetype i title word(kernels, i), \
    for [i = 1:3] spectrum('-N 10,18,32,50 --method matrix --tol 1e-4 -k ' . word(kernels, i)) \
        using 'particles':'relaxation_time' with points linetype i pointtype 7 notitle
