c     A problem in the form of the Test Set for IVP Solvers: a rod whose
c     ends are held at 0 is heated until t = 0.1, and then cools. Its
c     Jacobian is in band storage, and its solution is known.
c
c         gfortran -shared -fPIC rod.f -o rod.so
c         wigner compare ./rod.so
c
      subroutine prob(fullnm, problm, type, neqn, ndisc, t,
     &                numjac, mljac, mujac, nummas, mlmas, mumas, ind)
      character*(*) fullnm, problm, type
      integer neqn, ndisc, mljac, mujac, mlmas, mumas, ind(*)
      double precision t(0:*)
      logical numjac, nummas
      fullnm = 'A heated rod'
      problm = 'rod'
      type = 'ODE'
      neqn = 60
      ndisc = 1
      t(0) = 0d0
      t(1) = 0.1d0
      t(2) = 0.15d0
      numjac = .false.
      mljac = 1
      mujac = 1
      end

c     The heat goes into the rod's lowest mode, and it starts with a
c     little of its third.
      subroutine init(neqn, t, y, yprime, consis)
      integer neqn, i
      double precision t, y(neqn), yprime(neqn), wave
      logical consis
      do i = 1, neqn
         y(i) = wave(1, i, neqn) + 0.5d0*wave(3, i, neqn)
      end do
      end

      subroutine feval(neqn, t, y, yprime, f, ierr, rpar, ipar)
      integer neqn, ierr, ipar(*), i
      double precision t, y(neqn), yprime(neqn), f(neqn), rpar(*), wave
      do i = 1, neqn
         f(i) = -2*y(i)
         if (i .gt. 1) f(i) = f(i) + y(i-1)
         if (i .lt. neqn) f(i) = f(i) + y(i+1)
         f(i) = f(i)*(neqn + 1)**2
         if (t .le. 0.1d0) f(i) = f(i) + 30*wave(1, i, neqn)
      end do
      end

c     The entry (i, j) is stored at dfdy(i - j + mujac + 1, j).
      subroutine jeval(ldim, neqn, t, y, yprime, dfdy, ierr, rpar, ipar)
      integer ldim, neqn, ierr, ipar(*), j
      double precision t, y(neqn), yprime(neqn), dfdy(ldim,*), rpar(*)
      do j = 1, neqn
         dfdy(1, j) = (neqn + 1)**2
         dfdy(2, j) = -2*(neqn + 1)**2
         dfdy(3, j) = (neqn + 1)**2
      end do
      end

      subroutine solut(neqn, t, y)
      integer neqn, i
      double precision t, y(neqn), wave, rate, r, first
      r = rate(1, neqn)
      first = exp(-r*t) + 30/r*(1 - exp(-r*0.1d0))*exp(-r*(t - 0.1d0))
      do i = 1, neqn
         y(i) = first*wave(1, i, neqn)
     &        + 0.5d0*exp(-rate(3, neqn)*t)*wave(3, i, neqn)
      end do
      end

      subroutine setoutput(neqn, solref, printsolout, nindsol, indsol)
      integer neqn, nindsol, indsol(neqn)
      logical solref, printsolout
      solref = .true.
      printsolout = .true.
      nindsol = 2
      indsol(1) = 10
      indsol(2) = 30
      end

c     Mode k at point i of n, and the rate at which it decays.
      double precision function wave(k, i, n)
      wave = sin(acos(-1d0)*k*i/(n + 1))
      end

      double precision function rate(k, n)
      rate = (2*(n + 1)*sin(acos(0d0)*k/(n + 1)))**2
      end
